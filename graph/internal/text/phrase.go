package text

import "strconv"

// Quote returns a piece of input in a form fit for a message.
func Quote[T string | []byte](piece T) string {
	const longest = 60
	if len(piece) > longest {
		return strconv.Quote(string(piece[:longest])) + "..."
	}
	return strconv.Quote(string(piece))
}

// DelimiterName returns what a message calls a delimiter.
func DelimiterName(delimiter byte) string {
	if name := map[byte]string{Spaces: "spaces", '\t': "tabs", ',': "commas", ';': "semicolons", '|': "bars"}[delimiter]; name != "" {
		return name
	}
	return strconv.QuoteRune(rune(delimiter))
}

// Counted returns a count and the noun that goes with it.
func Counted(count int64, one, many string) string {
	return strconv.FormatInt(count, 10) + " " + Pick(count == 1, one, many)
}

// Pick chooses between two wordings.
func Pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
