"""Run StatefulSets on the Docker engine, taking every setting from their manifests."""

import io
import tarfile
import uuid

from docker.types import Mount

from tests.waiting import wait_for

# A field that is added to the manifests must be acted on here, or the test would no longer run what they say.
POD_FIELDS = {"automountServiceAccountToken", "enableServiceLinks", "securityContext", "containers", "volumes"}
PROBES = ("startupProbe", "readinessProbe", "livenessProbe")
CONTAINER_FIELDS = {"name", "image", "command", "args", "env", "ports", "volumeMounts", "securityContext", *PROBES}


class Pods:
    def __init__(self, engine, written, cleanup):
        self._engine, self._written, self._cleanup = engine, written, cleanup
        self._prefix = f"bmatch-test-{uuid.uuid4().hex[:8]}"
        self._network = engine.networks.create(self._prefix, internal=True)
        cleanup.callback(self._network.remove)
        self.containers = {}

    def start(self, name):
        pod = self._written.pod(name)
        (spec,) = pod["containers"]
        assert set(pod) == POD_FIELDS and set(spec) == CONTAINER_FIELDS
        user, limits = pod["securityContext"], spec["securityContext"]
        namespace = self._written.sets[name]["metadata"]["namespace"]
        endpoint = self._engine.api.create_endpoint_config(aliases=[self._dns_name(name)])
        container = self._engine.containers.create(
            spec["image"],
            entrypoint=spec["command"],
            command=spec["args"],
            environment={each["name"]: each["value"] for each in spec["env"]},
            user=f"{user['runAsUser']}:{user['runAsGroup']}",
            group_add=[user["fsGroup"]],
            read_only=limits["readOnlyRootFilesystem"],
            cap_drop=limits["capabilities"]["drop"],
            security_opt=[] if limits["allowPrivilegeEscalation"] else ["no-new-privileges"],
            mounts=[self._mount(name, each, spec["image"], user["fsGroup"]) for each in spec["volumeMounts"]],
            hostname=f"{name}-0",
            network=self._network.name,
            networking_config={self._network.name: endpoint},
            # The kubelet's resolv.conf, except that an unknown name is never asked of the outside world.
            dns=["127.0.0.1"],
            dns_search=[f"{namespace}.svc.cluster.local", "svc.cluster.local", "cluster.local"],
            dns_opt=["ndots:5"],
        )
        self._cleanup.callback(_remove, name, container)
        self.containers[name] = container
        container.start()

    def passes(self, name, probe):
        (spec,) = self._written.pod(name)["containers"]
        command = ["timeout", str(spec[probe]["timeoutSeconds"]), *spec[probe]["exec"]["command"]]
        return self.containers[name].exec_run(command).exit_code == 0

    def wait_until_started(self, name):
        wait_for(lambda: self.passes(name, "startupProbe"))

    def _dns_name(self, name):
        """Only the full name, which a pod has only if a headless Service of its namespace governs and selects it."""
        service, workload = self._written.service, self._written.sets[name]
        spec, namespace = workload["spec"], workload["metadata"]["namespace"]
        labels = spec["template"]["metadata"]["labels"].items()
        assert service["spec"]["clusterIP"] == "None" and service["spec"]["publishNotReadyAddresses"]
        assert (service["metadata"]["name"], service["metadata"]["namespace"]) == (spec["serviceName"], namespace)
        assert service["spec"]["selector"].items() <= labels and spec["selector"]["matchLabels"].items() <= labels
        assert spec["replicas"] == 1
        return f"{name}-0.{spec['serviceName']}.{namespace}.svc.cluster.local"

    def _mount(self, name, mount, image, group):
        claims = self._written.sets[name]["spec"].get("volumeClaimTemplates", [])
        volumes = self._written.volumes(name) | {each["metadata"]["name"]: (0, {}) for each in claims}
        volume = self._engine.volumes.create(f"{self._prefix}-{name}-{mount['name']}")
        self._cleanup.callback(volume.remove)
        filler = self._engine.containers.create(image, mounts=[Mount("/mnt/volume", volume.name)], network_mode="none")
        try:
            filler.put_archive("/mnt", _archive(*volumes[mount["name"]], group))
        finally:
            filler.remove()
        return Mount(mount["mountPath"], volume.name, read_only=mount.get("readOnly", False), no_copy=True)


def _archive(mode, files, group):
    """A volume as the kubelet lays it out: owned by root and the fsGroup, with each file behind a link."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:

        def add(path, kind, mode, content=b"", target=""):
            entry = tarfile.TarInfo(f"volume/{path}")
            entry.type, entry.mode, entry.gid, entry.size, entry.linkname = kind, mode, group, len(content), target
            archive.addfile(entry, io.BytesIO(content))

        add("", tarfile.DIRTYPE, 0o2775)
        if files:
            add("..data", tarfile.DIRTYPE, 0o2755)
        for path, content in files.items():
            add(f"..data/{path}", tarfile.REGTYPE, mode, content)
            add(path, tarfile.SYMTYPE, 0o777, target=f"..data/{path}")
    return buffer.getvalue()


def _remove(name, container):
    print(f"--- {name}\n{container.logs(tail=15).decode()}")  # Shown on failure.
    container.remove(force=True)
