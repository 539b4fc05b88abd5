# A Ray cluster on AWS that grows with the work, from the image of the Dockerfile beside this file.
# Push that image to a registry of yours and name it below. Then:
#   pip install boto3                            (`ray up` needs it, and your AWS credentials)
#   ray up cluster/autoscaler.yaml
#   ray dashboard cluster/autoscaler.yaml        (forwards the Jobs API to this machine)
#   export RAY_AUTH_MODE=token                   (the token is the one that `ray up` has sent)
#   dvrp submit experiments/lackner.toml --address http://127.0.0.1:8265
# `submit` fetches its results. `ray down` deletes the head's disk, so first copy any others:
#   ray rsync-down cluster/autoscaler.yaml /home/dvrp/dvrp-results/ out/cluster/
#   ray down cluster/autoscaler.yaml
cluster_name: dvrp
auth_mode: token
max_workers: 8
idle_timeout_minutes: 3

provider:
  type: aws
  region: eu-central-1
  # With true, `ray down` only stops the head: its results stay, and so does the bill for its disk.
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: your-registry.example/dvrp:0.2.0
  container_name: dvrp
  # Ray removes the container whenever it stops, so the results lie on the head's own disk.
  head_run_options: ["--volume /home/ubuntu/dvrp-results:/home/dvrp/dvrp-results"]

initialization_commands:
  - mkdir -p /home/ubuntu/dvrp-results

cluster_synced_files: []

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # The head only hands out runs and stores them.
    node_config:
      InstanceType: m7i.large
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      InstanceMarketOptions: {MarketType: spot}  # The runs of a lost node are done again.

# The autoscaler on the head needs the cloud's client.
setup_commands: []
head_setup_commands:
  - pip install --user boto3

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
