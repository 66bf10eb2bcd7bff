// A study's tables for people: the layout of Table 1 of Saxena, Bhat and Pinjari, and its kin.
#pragma once

#include "report/tables/grid.hpp"
#include "report/tables/overview.hpp"

namespace covlab {

/// Parameters across; down, the truth and then each method's estimate, APB, ASE, FSSD, RE and
/// coverage, with how many fits entered them where not all did.
Grid paper_table(const Results& results, const Summary& summary, int design);
/// Each method's mean log-likelihood, statuses, mean APB and time.
Grid methods_table(const Results& results, const Summary& summary, int design);
/// Further measures, each with its Monte Carlo standard error.
Grid measures_table(const Results& results, const Summary& summary, int design);
/// Log-likelihood and cost against the reference method, paired by replication.
Grid differences_table(const Results& results, const Summary& summary, int design);

/// "Design 2: observations = 1000; 500 replications".
std::string design_title(const Results& results, int design);
/// What the abbreviations mean and which fits count.
std::string table_note(const Results& results, const Summary& summary);

/// For a terminal of 100 columns: parameters down, methods side by side. Many designs get the
/// overview alone.
std::string tables_as_text(const Results& results, const Summary& summary,
                           const Overview& overview);
std::string tables_as_markdown(const Results& results, const Summary& summary,
                               const Overview& overview);
std::string tables_as_latex(const Results& results, const Summary& summary,
                            const Overview& overview);

}  // namespace covlab
