# A Dask cluster for the Dask Kubernetes operator. docs/operations.md says how to use it.
# Push the image of infra/Dockerfile to your registry and name it below, in both places.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: skewline
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: scheduler
          image: skewline:0.1.0
          args: [dask, scheduler]
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { path: /health, port: http-dashboard }
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 2Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: skewline
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP }
  worker:
    replicas: 8
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: worker
          image: skewline:0.1.0
          # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS.
          # Without --memory-limit, Dask would divide the container's limit by the node's cores.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB]
          envFrom:
            - secretRef: { name: skewline-aws }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
---
# A scheduler runs any code sent to it. Only the cluster's own pods, pods labelled as clients and the
# operator may connect; `kubectl port-forward` is not affected.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: skewline
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: skewline }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: skewline }
        - podSelector:
            matchLabels: { skewline/client: "true" }
        - namespaceSelector: {}
          podSelector:
            matchLabels: { app.kubernetes.io/name: dask-kubernetes-operator }
