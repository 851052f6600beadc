"""A one-node Kubernetes of the tests' own: a container on a network that leads nowhere else."""

import contextlib
import io
import json
import os
import re
import shlex
import subprocess
import tarfile
import uuid
from pathlib import Path

import yaml
from docker.types import Mount

from tests.waiting import wait_for

IMAGE = "bmatch:test-node"
PAUSE = "bmatch:test-pause"
CLAIMS = 16
# The kubelet and kube-proxy would change these, for the whole machine.
SETTINGS = ["vm/overcommit_memory", "vm/panic_on_oom", "kernel/panic", "kernel/panic_on_oops"]
SETTINGS += ["kernel/keys/root_maxkeys", "kernel/keys/root_maxbytes", "net/netfilter/nf_conntrack_max"]


def kernel_settings():
    return {name: path.read_text() for name in SETTINGS if (path := Path("/proc/sys", name)).exists()}


class OneNode:
    def __init__(self, engine, base_image, tools, folder, cleanup):
        self._engine, self._tools, self._config = engine, tools, folder / "kubeconfig"
        build = ["docker", "build", "--quiet", "--tag", IMAGE, "--build-arg", f"BASE_IMAGE={base_image}", "."]
        subprocess.run(build, cwd=Path(__file__).with_name("node"), check=True, timeout=400)
        network = engine.networks.create(f"bmatch-test-{uuid.uuid4().hex[:8]}", internal=True)
        cleanup.callback(network.remove)
        self._node = engine.containers.create(
            IMAGE,
            hostname="node",
            cap_add=["SYS_ADMIN", "NET_ADMIN", "SYS_PTRACE", "DAC_READ_SEARCH"],
            security_opt=["seccomp=unconfined", "apparmor=unconfined"],  # As runc needs. The pods get their own.
            cgroupns="private",
            init=True,
            network=network.name,
            dns=["127.0.0.1"],
            # An overlay cannot lie on another, so the pods' files need a volume.
            mounts=[Mount("/tools", str(tools), "bind", read_only=True), Mount("/var/lib", None, no_copy=True)],
            tmpfs={"/run": "exec"},
        )
        cleanup.callback(self._node.remove, force=True, v=True)
        cleanup.callback(self._show_logs)
        self._node.start()
        self._node.reload()
        self.address = self._node.attrs["NetworkSettings"]["Networks"][network.name]["IPAddress"]
        wait_for(self._has_started, seconds=180)
        self._config.write_bytes(self.run("cat", "/etc/kubernetes/super-admin.conf"))
        self._load_pause()
        self._offer_volumes()
        self.kubectl("wait", "--for=create", "--timeout=120s", "node/node")
        self.kubectl("wait", "--for=condition=Ready", "--timeout=120s", "node/node")

    def run(self, *command):
        """On the node."""
        code, output = self._node.exec_run(list(command))
        assert code == 0, output.decode()
        return output

    @property
    def environment(self):
        """For a shell that should find this cluster's kubectl, and no other cluster."""
        path = f"{self._tools}{os.pathsep}{os.environ['PATH']}"
        ours = {"KUBECONFIG": str(self._config), "KUBECACHEDIR": str(self._config.parent / "cache")}
        return os.environ | ours | {"PATH": path, "NO_PROXY": self.address}

    def kubectl(self, *arguments, exits=0, **options):
        command = [self._tools / "kubectl", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == exits, f"{shlex.join(command[1:])}\n{done.stdout}{done.stderr}"
        return done

    def get(self, *what):
        return json.loads(self.kubectl("get", *what, "--output", "json").stdout)

    @contextlib.contextmanager
    def restricted_namespace(self):
        """A new one is kubectl's current. It admits only what the `restricted` policy does, and warns of the rest."""
        name = f"test-{uuid.uuid4().hex[:8]}"
        self.kubectl("create", "namespace", name)
        labels = [f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn")]
        self.kubectl("label", "namespace", name, *labels)
        self.kubectl("config", "set-context", "--current", "--namespace", name)
        self.kubectl("wait", "--for=create", "--timeout=60s", "serviceaccount/default")
        try:
            yield
        finally:
            self._describe(name)
            self.kubectl("delete", "statefulsets,pods,services", "--all", "--wait=false")

    def forward(self, cleanup, pod, port, local=""):
        """The port on our loopback."""
        command = ["kubectl", "port-forward", f"pod/{pod}", f"{local}:{port}"]
        process = cleanup.enter_context(subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE))
        cleanup.callback(process.kill)
        return int(re.match(rb"Forwarding from 127.0.0.1:(\d+)", process.stdout.readline())[1])

    def load(self, image):
        importing = ["docker", "exec", "--interactive", self._node.id, "ctr", "--namespace", "k8s.io", "images"]
        with subprocess.Popen(["docker", "save", image], stdout=subprocess.PIPE) as saving:
            subprocess.run([*importing, "import", "-"], stdin=saving.stdout, check=True, timeout=300)

    def _describe(self, namespace):
        """Shown on failure."""
        print(self.kubectl("get", "pods,events").stdout)
        for pod in self.get("pods")["items"]:
            name = pod["metadata"]["name"]
            log = self._node.exec_run(["kubectl", "--namespace", namespace, "logs", "--tail=15", name]).output
            print(f"--- {name}\n{log.decode()}")

    def _show_logs(self):
        self._node.reload()
        if self._node.status == "running":
            print(
                self._node.exec_run(["sh", "-c", "tail --lines 5 /var/log/kube*.log /var/log/co*.log"]).output.decode()
            )

    def _has_started(self):
        self._node.reload()
        assert self._node.status == "running", self._node.logs().decode()
        return b"Every part has been started" in self._node.logs()

    def _load_pause(self):
        """The image of the process that holds a pod's namespaces."""
        program, buffer = self.run("cat", "/usr/bin/catatonit"), io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            entry = tarfile.TarInfo("pause")
            entry.size, entry.mode = len(program), 0o755
            archive.addfile(entry, io.BytesIO(program))
        importing = ["docker", "import", "--change", 'ENTRYPOINT ["/pause", "-P"]', "-", PAUSE]
        subprocess.run(importing, input=buffer.getvalue(), check=True, timeout=60)
        self.load(PAUSE)
        self._engine.images.remove(PAUSE)

    def _offer_volumes(self):
        """Local volumes, which belong to root until the kubelet gives them to a pod's fsGroup."""
        default = {"name": "local", "annotations": {"storageclass.kubernetes.io/is-default-class": "true"}}
        objects = [
            {
                "apiVersion": "storage.k8s.io/v1",
                "kind": "StorageClass",
                "metadata": default,
                "provisioner": "kubernetes.io/no-provisioner",
            }
        ]
        here = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}
        folders = [f"/var/lib/volumes/{k}" for k in range(CLAIMS)]
        self.run("mkdir", "-p", *folders)
        for k, folder in enumerate(folders):
            spec = {
                "storageClassName": "local",
                "capacity": {"storage": "1Gi"},
                "accessModes": ["ReadWriteOnce"],
                "local": {"path": folder},
                "nodeAffinity": {"required": {"nodeSelectorTerms": [here]}},
            }
            objects.append(
                {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": f"v{k}"}, "spec": spec}
            )
        self.kubectl("create", "-f", "-", input=yaml.safe_dump_all(objects))
