# An image for the head and the workers. Build it from the top of the repository, and push it
# to a registry that your cluster can pull from:
#   docker build --platform linux/amd64 -f cluster/Dockerfile -t your-registry.example/dvrp:0.2.0 .
#   docker push your-registry.example/dvrp:0.2.0
FROM python:3.11-slim

# KubeRay's health checks call wget, and Ray's autoscaler calls ssh and rsync.
RUN apt-get update && apt-get install -y --no-install-recommends wget openssh-client rsync \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY dvrp /source/dvrp
COPY experiments /source/experiments
COPY tuning /source/tuning
COPY cluster /source/cluster
COPY examples /source/examples
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[ortools,pyvrp,vroom]' \
    && rm -rf /source

# With the benchmarks in the image, the pods need no internet.
ENV DVRP_DATA=/data RAY_USAGE_STATS_ENABLED=0
ARG DVRP_MIRROR
RUN dvrp data fetch

# The id is that of `ubuntu` on a cloud's host, who owns the token and the results there.
RUN useradd --create-home --uid 1000 dvrp
USER dvrp
# `ray up` reads HOME from the image. Without it, the token would be mounted under /root.
ENV HOME=/home/dvrp
WORKDIR /home/dvrp
RUN mkdir .ray dvrp-results && dvrp init
