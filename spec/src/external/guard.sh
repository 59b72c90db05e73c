# Ends a model and its descendants, and removes the private folder $1, when standard input closes.
# Saltus holds the other end of that pipe, so this happens however Saltus itself ends.
#
# The first line of input is the model's process id, which is also its group and its session.
# Each further line asks for a census, so that a process which has left the session is still
# known once its parent has gone. An empty line of output says that the census is done.

trap '' HUP INT PIPE TERM

# Sets `family` to the model's living relatives, each as pid:start-time since ids are reused.
# The group is not enough: mpirun gives each rank a group of its own.
census() {
    family=$(cat /proc/[0-9]*/stat | awk -v session="$model" -v known=" $family" '
        { pid = $1; sub(/.*\) /, "") }
        $1 != "Z" {
            parent[pid] = $2
            id[pid] = pid ":" $20
            if ($4 == session || index(known, " " id[pid] " ")) ours[pid] = 1
        }
        END {
            do {
                grew = 0
                for (pid in parent) if (!(pid in ours) && (parent[pid] in ours)) ours[pid] = grew = 1
            } while (grew)
            for (pid in ours) printf "%s ", id[pid]
        }')
}

signal() {
    for member in $family; do kill -s "$1" "${member%:*}"; done
}

family=
if read -r model; then
    while read -r _; do
        census
        echo
    done

    # TERM first, which a launcher passes on to other machines.
    census
    signal TERM
    if [ ! -d /proc/self ]; then
        kill -s TERM -- "-$model" && sleep 0.3
    fi
    for turn in wait wait wait wait wait kill kill kill kill kill; do
        [ -n "$family" ] || break
        [ $turn = wait ] || signal KILL
        sleep 0.04
        census
    done
    kill -s KILL -- "-$model"
fi
[ -z "$1" ] || rm -rf -- "$1"
