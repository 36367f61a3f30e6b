# Whoever reaches port 8080 from `trusted_proxies` can forge a client's address.
# Change the two namespaces and the SP's label to yours.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: attrgate
  labels: { app.kubernetes.io/name: attrgate }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: attrgate }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: http }]
      from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: ingress }
    - ports: [{ port: admin }]
      from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring }
        # The SP fetches the mirror.
        - podSelector:
            matchLabels: { app.kubernetes.io/name: sp }
