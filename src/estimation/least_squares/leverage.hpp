// Sandwich errors that allow for leverage: HC2 and HC3 of MacKinnon and White (1985), and for
// clusters the CR2 and CR3 of Bell and McCaffrey (2002).
#pragma once

#include "estimation/least_squares/equations.hpp"
#include "estimation/least_squares/projection.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::regression {

/// HC2 and HC3 are by cluster where the data name a `cluster`.
bool is_clustered(const Sample& sample, Variance kind);
Groups leverage_groups(const Sample& sample, Variance kind);

/// The fit's basis Q, with each group's rows times (I - Q'WQ)^(-1/2) over that group for HC2, or
/// its square for HC3. Other kinds leave it as it is. `rows` are those of the sample that it has.
Matrix adjusted_basis(const Sample& sample, const std::vector<int>& rows, const Projection& fit,
                      Variance kind);

/// For each coefficient, Satterthwaite's degrees of freedom of that sandwich, if the errors are
/// independent and alike (Bell and McCaffrey 2002; Imbens and Kolesár 2016).
Vector satterthwaite_df(const Sample& sample, const std::vector<int>& rows, const Projection& fit,
                        Variance kind);

}  // namespace covlab::regression
