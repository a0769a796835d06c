package drive

import (
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/proof"
)

// proverFor returns the prover for the check of a stack, which may use as much memory as the most
// generous of its tasks allows. The check of a tip has no tasks, and keeps the file's limit.
func (ln *lane) proverFor(layers []queue.Layer) *proof.Prover {
	if len(layers) == 0 {
		return ln.loop.prover
	}
	var limits []int
	for _, layer := range layers {
		limits = append(limits, ln.plan.Task(layer.Task).Spec.Limits.Memory)
	}
	prover := *ln.loop.prover
	file := *prover.File
	file.Limits.Memory = slices.Max(limits)
	if slices.Contains(limits, 0) {
		file.Limits.Memory = 0 // One of the tasks has no limit.
	}
	prover.File = &file
	return &prover
}
