#pragma once

#include "estimation/bayes/mixture.hpp"

namespace covlab::bayes {

/// A posterior is the same under every labelling of the classes, and chains may swap labels. This
/// gives each draw, a row, the labels that bring it nearest the others (Celeux 1998). The classes'
/// means then stand in the order of Classes::sorted(), or are matched to `labels` if there are any.
void relabel(const Mixture& mixture, const Values& labels, Matrix& draws);

}  // namespace covlab::bayes
