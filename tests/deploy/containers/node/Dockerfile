# A whole Kubernetes in one container. Its own programs are mounted at /tools; see `start`.
ARG BASE_IMAGE
FROM ${BASE_IMAGE}
RUN apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        catatonit containerd containernetworking-plugins iproute2 iptables mosquitto >/dev/null
ENV PATH=/tools:$PATH KUBECONFIG=/etc/kubernetes/super-admin.conf
COPY . /node
ENTRYPOINT ["/node/start"]
