"""Read back what `bmatch deploy kubernetes` wrote, as a kubelet would."""

import base64

import numpy as np
import yaml


def large_problem(folder):
    """With two nodes, neither's file would fit in a ConfigMap."""
    path = folder / "large.npy"
    np.save(path, np.random.default_rng(0).integers(1, 10**6, (280, 280)))
    return path


class Written:
    def __init__(self, out):
        texts = [path.read_text() for path in sorted((out / "manifests").iterdir())]
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        self.objects = [each for text in texts for each in yaml.load_all(text, loader)]
        self.secrets, self.sets = self._named("Secret"), self._named("StatefulSet")
        self.services = self._named("Service")

    def _named(self, kind):
        return {each["metadata"]["name"]: each for each in self.objects if each["kind"] == kind}

    def pod(self, name):
        return self.sets[name]["spec"]["template"]["spec"]

    def volumes(self, name):
        """The mode and the files of each of a pod's volumes of Secrets, by the volume's name."""
        found = {}
        for volume in self.pod(name)["volumes"]:
            spec = volume.get("projected") or volume["secret"]
            sources = [each["secret"] for each in spec["sources"]] if "projected" in volume else [spec]
            files = {}
            for source in sources:
                data = self.secrets[source.get("name") or source["secretName"]]["data"]
                for item in source.get("items") or [{"key": key, "path": key} for key in data]:
                    assert item["path"] not in files
                    files[item["path"]] = base64.b64decode(data[item["key"]], validate=True)
            found[volume["name"]] = spec["defaultMode"], files
        return found

    def mount(self, name, volume, parent):
        folder = parent / name / volume
        folder.mkdir(parents=True)
        for path, content in self.volumes(name)[volume][1].items():
            (folder / path).write_bytes(content)
        return folder
