"""Builds the files in which Linux describes its sound cards and USB devices."""

from acquisition.usb.inputs import describe_inputs

CONTROLLER = "0000:00:14.0"


class Computer:
    def __init__(self, root):
        self.root, self.listed = root, []
        for folder in ("sys/bus/usb/devices", "sys/class/sound", "dev/snd"):
            (root / folder).mkdir(parents=True)

    @property
    def inputs(self):
        listed = [(index, name, 1, 48_000, None) for index, name in enumerate(self.listed)]
        return describe_inputs(listed, self.root)

    def built_in(self, card):
        self._card(card, self._write(self.root / "sys/devices/pci0000:00/0000:00:1f.3"))
        self.listed.append(f"HDA: Analog (hw:{card},0)")

    def hub(self, port, controller=CONTROLLER, **facts):
        usual = {"speed": "480", "bDeviceProtocol": "02", "bmAttributes": "e0"}
        self._write(self._path(port, controller), **usual | facts)

    def codec(self, port, card, controller=CONTROLLER, pcms=(0,), model="Codec", **facts):
        """With no `card`, Linux gave it none. With no `pcms`, PortAudio could not open it."""
        device = self._write(self._path(port, controller), **{"speed": "12"} | facts)
        interface = self._write(device / f"{port}:1.0", bInterfaceClass="01", ep_82="", ep_87="")
        (self.root / "sys/bus/usb/devices" / interface.name).symlink_to(interface)
        if card is not None:
            self._card(card, interface)
            self.listed += [f"{model}: USB (hw:{card},{pcm})" for pcm in pcms]

    def holds(self, card, program):
        self._write(self.root / f"proc/asound/card{card}/pcm0c/sub0", status="owner_pid   : 77")
        self._write(self.root / "proc/77", comm=program)

    def _card(self, card, device):
        (self._write(self.root / f"sys/class/sound/card{card}") / "device").symlink_to(device)
        self._write(self.root / f"sys/class/sound/pcmC{card}D0c")
        (self.root / f"dev/snd/pcmC{card}D0c").touch()

    def _path(self, port, controller):
        steps = port.split(".")
        above = [".".join(steps[: count + 1]) for count in range(len(steps))]
        top = self._write(self.root / "sys/devices/pci0000:00" / controller, vendor="0x8086")
        return top.joinpath(f"usb{port.partition('-')[0]}", *above)

    def _write(self, folder, **facts):
        folder.mkdir(parents=True, exist_ok=True)
        for name, value in facts.items():
            (folder / name).write_text(f"{value}\n")
        return folder
