# A base for a cluster with the Prometheus Operator. An overlay sets the namespace, the image and
# jobkin.toml. Without the Operator, apply jobkin.yaml and networkpolicy.yaml by themselves.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - jobkin.yaml
  - networkpolicy.yaml
  - podmonitor.yaml
  - prometheusrule.yaml
