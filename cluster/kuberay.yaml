# One experiment as a job for KubeRay 1.6 or later, with the image of the Dockerfile beside this file.
# Build and push that image as the Dockerfile says, and name it here and in kuberay-results.yaml. Then:
#   kubectl create secret generic dvrp-token --from-literal=auth_token="$(openssl rand -hex 32)"
#   kubectl apply -f cluster/kuberay.yaml
# The results stay on the volume, so a job that is started again does only what is missing.
# When `kubectl get rayjob dvrp-lackner` shows that it has ended, fetch them:
#   kubectl apply -f cluster/kuberay-results.yaml
#   kubectl wait --for=condition=Ready --timeout=5m pod/dvrp-results
#   mkdir -p out && kubectl cp dvrp-results:/results/lackner out/lackner
#   kubectl delete -f cluster/kuberay-results.yaml -f cluster/kuberay.yaml      (the volume too)
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dvrp-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: dvrp-lackner
spec:
  entrypoint: dvrp run /home/dvrp/experiments/lackner.toml --out /results/lackner --address auto
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # The operator hands this token to every pod, and uses it itself. With a token that is
    # only in the pods' variables, the head would refuse the operator.
    authOptions: {mode: token, secretName: dvrp-token}
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # The head only hands out runs and stores them.
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: &image your-registry.example/dvrp:0.2.0
              resources:
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: dvrp-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 1
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: "8", memory: 8Gi}
