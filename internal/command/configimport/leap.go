package configimport

import "strconv"

const smearShape = "gnsstime spreads a leap second evenly from noon to noon UTC. Its clients must not mix it with servers that do otherwise."

// chronySmear needs both of its directives.
type chronySmear struct{ mode, smoothing *line }

func (im *importer) leapFile(l line) {
	if im.needs(l, 1) {
		im.replace("leap.file", l.path(0), l)
	}
}

func (im *importer) ntpdSmear(l line) {
	if seconds, err := strconv.Atoi(l.arg(0)); err != nil || seconds <= 0 {
		im.drop(l, "it turns no smear on")
	} else if im.replace("leap.smear", true, l) {
		im.remark("leap.smear", smearShape)
	}
}

func (im *importer) chronySmear(l line) {
	if l.name == "smoothtime" {
		im.keepLast(&im.smear.smoothing, l)
	} else {
		im.keepLast(&im.smear.mode, l)
	}
}

func (im *importer) finishSmear() {
	mode, smoothing := im.smear.mode, im.smear.smoothing
	if mode != nil && smoothing != nil && (mode.arg(0) == "slew" || mode.arg(0) == "step") {
		im.replace("leap.smear", true, *mode, *smoothing)
		im.remark("leap.smear", smearShape)
		return
	}
	for _, l := range []*line{mode, smoothing} {
		if l != nil {
			im.drop(*l, "chronyd smeared leap seconds only with both smoothtime and leapsecmode slew; leap.smear does that")
		}
	}
}
