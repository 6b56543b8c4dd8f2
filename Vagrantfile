# A Debian machine with chainpath set up: `vagrant up`, `vagrant ssh`, then `cd /vagrant && sudo scripts/demo`.
# The dashboard is forwarded to http://127.0.0.1:8080/ on the host; `vagrant up` prints its token.
Vagrant.configure("2") do |config|
  config.vm.box = "debian/bookworm64"
  config.vm.hostname = "chainpath"
  config.vm.network "forwarded_port", guest: 8080, host: 8080, host_ip: "127.0.0.1"

  config.vm.provider "virtualbox" do |machine|
    machine.cpus = 2
    machine.memory = 4096
  end

  config.vm.provider "libvirt" do |machine, override|
    machine.cpus = 2
    machine.memory = 4096
    # The provider's default is NFS, which would need a server on the host.
    override.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: [".venv/", "__pycache__/"]
  end

  # Run at every boot, since the mount that keeps .venv off the shared folder does not outlive one.
  config.vm.provision "shell", run: "always", inline: "bash /vagrant/scripts/provision"
end
