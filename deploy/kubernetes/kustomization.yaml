# Several replicas on PostgreSQL. See docs/packages.md for the files and Secrets that it needs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - disruption-budget.yaml
  - network-policy.yaml
  - services.yaml
  - stateful-set.yaml

images:
  - name: attrgate
    newName: registry.example/attrgate
    newTag: 0.1.0

# The ConfigMap's name gets a hash of these files, so a change to any replaces the pods one by one.
configMapGenerator:
  - name: attrgate
    files:
      - attrgate.yaml
      - policy.yaml
      # You add these.
      - database-ca.pem
      - federation.pem
      - sp.xml
