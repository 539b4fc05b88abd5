# A pod that shows the volume of kuberay.yaml, to copy the results from once the job has ended.
apiVersion: v1
kind: Pod
metadata:
  name: dvrp-results
spec:
  restartPolicy: Never
  activeDeadlineSeconds: 3600
  securityContext: {fsGroup: 1000}
  containers:
    - name: results
      image: your-registry.example/dvrp:0.2.0
      command: [sleep, "3600"]
      volumeMounts:
        - {name: results, mountPath: /results, readOnly: true}
  volumes:
    - name: results
      persistentVolumeClaim: {claimName: dvrp-results}
