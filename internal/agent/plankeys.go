package agent

import (
	"reflect"
	"strings"
)

// PlannerKeys lists the keys of a task that a planner may write. None of them can
// widen a sandbox or a limit, so they also suit others who may only ask for work.
func PlannerKeys() (keys []string) {
	for field := range reflect.TypeFor[plannedTask]().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	return keys
}
