// A click on a heading sorts its table, and another turns it round. Empty cells stay last.
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => {
    const table = heading.closest("table"), body = table.tBodies[0];
    const largestFirst = heading.ariaSort ? heading.ariaSort === "ascending" : heading.matches(".figure");
    const keyed = [...body.rows].map((row) => {
      const cell = row.cells[heading.cellIndex], text = cell.textContent.trim().replace(/^\u2013$/, "");
      return { row, key: "order" in cell.dataset ? Number(cell.dataset.order) : text };
    });
    const side = largestFirst ? -1 : 1;
    keyed.sort((a, b) => (a.key === "") - (b.key === "") || side * ((a.key > b.key) - (a.key < b.key)));
    body.append(...keyed.map((each) => each.row));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = largestFirst ? "descending" : "ascending";
  });
}
