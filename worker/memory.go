package worker

import "example.com/swarm/tasks"

// settingsFor returns the file's settings with the task's own limit on memory,
// which then holds in every sandbox of the attempt.
func settingsFor(job Job) *tasks.File {
	file := *job.File
	file.Limits.Memory = job.Brief.Task.Limits.Memory
	return &file
}
