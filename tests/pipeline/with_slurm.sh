#!/bin/sh
# Runs a command beside a real SLURM of one node, which listens on loopback and then stops:
#
#   tests/pipeline/with_slurm.sh exosnap run config.yaml --slurm --slurm-status-command squeue
#
# It needs root, and Debian's slurm-wlm and munge. It touches no cluster that is already set up.
set -eu
PATH="$PATH:/usr/sbin"
home=$(mktemp -d /tmp/slurm.XXXXXX)
chmod 755 "$home"
daemons=
stop() {
    scancel --user "$(id -un)" 2>/dev/null || true
    for daemon in $daemons; do kill "$daemon" 2>/dev/null || true; done
    wait
    rm -rf "$home"
}
export SLURM_CONF="$home/slurm.conf"
trap stop EXIT
trap 'exit 1' INT TERM

port=$((20000 + $$ % 5000 * 2))
cat > "$SLURM_CONF" <<CONF
ClusterName=exosnap
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=2
JobAcctGatherParams=OverMemoryKill
JobCompType=jobcomp/filetxt
JobCompLoc=${SLURM_JOB_LIST:-$home/jobs.txt}
EnforcePartLimits=ALL
MinJobAge=3600
ReturnToService=2
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(getconf _NPROCESSORS_ONLN) RealMemory=16000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake's plugin drops SLURM_CONF before it calls srun.
mkdir "$home/bin"
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" > "$home/bin/srun"
chmod +x "$home/bin/srun"
PATH="$home/bin:$PATH"

start() {
    "$@" >> "$home/log" 2>&1 &
    daemons="$! $daemons"
}
await() {
    for _ in $(seq 100); do
        if "$@" 2>/dev/null; then return; fi
        sleep 0.3
    done
    cat "$home/log" >&2
    exit 1
}
is_idle() { [ "$(sinfo --noheader --format %t)" = idle ]; }

mungekey --create --keyfile "$home/munge.key"
start munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
    --pid-file "$home/munge.pid" --seed-file "$home/munge.seed"
await test -S "$home/munge.socket"
start slurmctld -D
start slurmd -D
await is_idle
"$@"
