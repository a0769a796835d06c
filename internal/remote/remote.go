// Package remote carries jobs to workers on other machines, over NATS JetStream.
//
// Start with [Dial], the coordinator's end, and [Serve], the worker's. A job
// is three things on the server: an order in the object store, a ticket in the
// work queue, and a journal to which both ends append. The journal is the only
// record of who holds the job and what came of it; journal.go says how it fences
// off a worker that has lost the job. wire.go holds the format of both.
//
// Neither end trusts the other: order.go keeps keys out of a job, allow.go
// holds a job to a worker's flags, and distrust.go sifts what a worker sends.
package remote

import "time"

// version is that of tickets and journals, and is in the name of every subject
// and stream.
const version = "v1"

// format is that of orders. It rises with each release that asks more of a
// worker, since an older one would vouch for a change by older rules. A worker
// does the orders of its own format and of earlier ones, and refuses the rest.
// Format 1 had no field for this, and its workers refuse any field they lack.
// Format 3 adds the skipped tests, and has stricter rules for what a change may hold.
// It also brings the relay and lists of hosts; an older worker would give a relayed agent the network.
const format = 3

const (
	queueStream   = "swarm_" + version + "_queue"
	journalStream = "swarm_" + version + "_journal"
	objectBucket  = "swarm_" + version + "_objects"
	consumerName  = "workers"

	queueSubject   = "swarm." + version + ".queue"    // tickets; each holds the name of a job
	journalSubject = "swarm." + version + ".journal." // and the name of a job
	callSubject    = "swarm." + version + ".call."    // likewise; its coordinator answers
	workersSubject = "swarm." + version + ".workers"  // any worker answers
)

const (
	beat       = time.Second     // between a worker's signs of life
	lease      = 5 * beat        // of silence, after which a ticket goes to another worker
	grace      = 3 * beat        // which that worker gives the silent one
	answerTime = 2 * time.Second // for a coordinator or a worker to answer a call
	stopTime   = 5 * time.Second // for a cancelled job to send its work back
	patience   = 5 * time.Minute // with a server or a coordinator that is away
	lifetime   = 24 * time.Hour  // of all that is on the server

	maxDeliveries = 3
	maxObject     = 256 << 20
	// maxText bytes fit a message of 1 MiB twice, even if JSON spends six on each.
	maxText = 80 << 10
)
