// A pivot as it is printed and saved. None of these takes one without rows.
#pragma once

#include "report/tables/pivot.hpp"

namespace covlab {

/// For a terminal of 100 columns.
std::string to_text(const Pivot& pivot);
std::string to_markdown(const Pivot& pivot);
std::string to_html(const Pivot& pivot);
/// Every head is repeated, and Monte Carlo errors have columns of their own.
std::string to_csv(const Pivot& pivot);
/// A fragment for \input.
std::string to_latex(const Pivot& pivot);

}  // namespace covlab
