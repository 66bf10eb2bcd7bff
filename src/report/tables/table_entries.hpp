// The numbers that a table asks for, before they are laid out.
#pragma once

#include "report/tables/table_spec.hpp"
#include "study/measures/performance.hpp"

namespace covlab {

struct Entry {
  int design;
  int method;
  std::string parameter;  ///< or a test; empty for a measure of the whole method
  std::string measure;    ///< as a table names it, with the level after that of a rejection rate
  std::string title;      ///< of the measure, for people
  std::string value{};
  std::string mcse{};  ///< empty unless the table asks for it
};

/// Those of measures.hpp, and those of a test and of a whole method.
const Names& table_measures();
/// Those that are shares.
const Names& share_measures();

/// By measure, in the table's order and with any counts last.
std::vector<Entry> entries_of(const Results& results, const Summary& summary,
                              const TableSpec& table);

/// Three, or enough to show two digits of the smallest FSSD among the methods. None where that is
/// 100 or more.
int decimals_for(const DesignSummary& design, const std::string& parameter);

}  // namespace covlab
