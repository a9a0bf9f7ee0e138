"""Hosts that are network namespaces, each of which loses a fifth of the packets that come to it."""

import os
import subprocess
import sys
import uuid


class Network:
    """Hosts on a bridge that lies in the dispatcher's namespace. Nothing joins them to this machine's network."""

    def __init__(self):
        self.prefix, self.made, self.processes = f"pstn{uuid.uuid4().hex[:6]}", [], []

    def add_host(self, host):
        subprocess.run(["ip", "netns", "add", f"{self.prefix}_{host}"], check=True, capture_output=True)
        self.made.append(host)
        self.run(host, "ip link set lo up")
        if host == "dispatcher":
            self.run(host, "ip link add eth0 type bridge mcast_snooping 0")
        else:
            self.run("dispatcher", f"ip link add name to_{host} type veth peer name eth0 netns {self.prefix}_{host}")
            self.run("dispatcher", f"ip link set dev to_{host} master eth0 up")
        self.run(host, f"ip address add 192.0.2.{len(self.made)}/24 dev eth0")
        self.run(host, "ip link set eth0 up")
        self.run(host, "ip route add 224.0.0.0/4 dev eth0")
        self.run(host, "nft add table ip faults")
        for chain in ("loss", "cut"):
            self.run(host, f"nft add chain ip faults {chain} {{ type filter hook input priority 0 ; }}")
        self.run(host, "nft add rule ip faults loss iifname eth0 numgen random mod 100 < 20 counter drop")

    def run(self, host, command):
        return subprocess.run([*self._enter(host), *command.split()], check=True, capture_output=True, text=True).stdout

    def python(self, host, *args, folder, variables=(), **options):
        # Shared memory would carry messages past the network.
        environment = {**os.environ, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_LOG_DIR": str(folder)}
        environment.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", ROS_LOCALHOST_ONLY="0")
        environment.update(variables)
        self.processes.append(subprocess.Popen([*self._enter(host), sys.executable, *args], env=environment, **options))
        return self.processes[-1]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for host in self.made:
            subprocess.run(["ip", "netns", "delete", f"{self.prefix}_{host}"], check=True)

    def _enter(self, host):
        return ["ip", "netns", "exec", f"{self.prefix}_{host}"]
