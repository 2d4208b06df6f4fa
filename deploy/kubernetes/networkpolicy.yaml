# The pages have no login, so only Prometheus and the clients that you label may reach them. Label the
# namespace of your ingress or proxy with jobkin-client=true. Connections to Kafka are left open.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: jobkin
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: jobkin
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: http
      from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
        - namespaceSelector:
            matchLabels:
              jobkin-client: "true"
