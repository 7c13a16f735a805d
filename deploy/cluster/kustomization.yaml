# Not run by the project's CI, which has no cluster. docs/replicas.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [nats.yaml, koopmand.yaml]
configMapGenerator:
  - {name: nats, files: [nats.conf]}
images:
  - {name: koopmand, newName: koopmand, newTag: dev} # the image that you built and pushed
