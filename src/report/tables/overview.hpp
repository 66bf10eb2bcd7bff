// The tables that span a study's designs, and what a reader of them should be warned of.
#pragma once

#include "report/tables/pivot.hpp"

namespace covlab {

/// With more designs than this, one table across them stands in for a table of each.
inline constexpr int few_designs = 4;

struct Overview {
  // Each of these may have no rows.
  Grid designs;              ///< each method's bias and coverage
  Grid tests;                ///< the rejection rates
  Grid criteria;             ///< how often each picks each method
  Grid focus;                ///< the measures of `study.focus`
  Grid scores;               ///< on the hold-out sample
  std::vector<Grid> chosen;  ///< those of `study.tables` that have any
  Names warnings;
  Names emptied{};   ///< those of `study.tables` that have no rows
  Grid solutions{};  ///< of `study.solve`
};

Overview overview_of(const Results& results, const Summary& summary);

/// The study's level of a test that is nearest to 5%.
double main_test_level(const Manifest& manifest);

}  // namespace covlab
