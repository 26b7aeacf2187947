# Keeps each user's two best films among those that the user has not rated.
# Give it the ratings, then the rows of ppr, which come best first.
BEGIN { FS = OFS = ","; print "user", "film" }
NR == FNR { rated["user:" $1, "film:" $2] = 1; next }
$2 ~ /^film:/ && !(($1, $2) in rated) && ++kept[$1] <= 2 { print substr($1, 6), substr($2, 6) }
