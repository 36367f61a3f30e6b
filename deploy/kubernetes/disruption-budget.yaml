apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: attrgate
  labels: { app.kubernetes.io/name: attrgate }
spec:
  maxUnavailable: 1
  # Otherwise an outage of PostgreSQL, which makes every pod unready, would block node drains.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: attrgate }
