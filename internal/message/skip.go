package message

import "regexp"

// Forges and CI services skip a commit's checks if its message holds one of these, even in a quotation.
var (
	// skipMarker matches [skip ci], [ci skip] and [no ci], and the same with the name of a
	// service: [skip actions], [skip travis-ci], [azurepipelines skip], [CF-Pages-Skip].
	skipMarker = regexp.MustCompile(`(?i)\[(\s*(?:` +
		`skip(?:[\s_-]+[a-z]+){1,3}|(?:[a-z]+[\s_-]+){1,3}skip|skipci|ciskip|skiprun|no[\s_-]*ci` +
		`)\s*)\]`)
	// noCI is the marker of Azure Pipelines.
	noCI = regexp.MustCompile(`(?i)\*{3,}(NO_CI)\*{3,}`)
	// skipTrailer is GitHub's trailer.
	skipTrailer = regexp.MustCompile(`(?i)\b(skip)-(checks\s*:)`)
)

// defuseSkips rewrites all that would turn off a forge's checks, so that only a person still understands it.
func defuseSkips(text string) string {
	return skipTrailer.ReplaceAllString(defuseMarkers(text), "$1 $2")
}

// defuseMarkers is [defuseSkips] for the markers that work anywhere in a line.
func defuseMarkers(text string) string {
	return noCI.ReplaceAllString(skipMarker.ReplaceAllString(text, "($1)"), "($1)")
}
