// Whether a model's moments have the mean 0 at the truth, in the data that a design draws.
#pragma once

#include "study/information_matrix_test.hpp"

namespace covlab {

/// `model` offers moments.
AgreementWithDgp moment_test(const Model& model, const DataSource& source);

}  // namespace covlab
