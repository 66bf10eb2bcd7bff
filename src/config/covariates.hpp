#pragma once

#include "dgp/panel_layout.hpp"
#include "json/section.hpp"
#include "models/model.hpp"
#include "os/files.hpp"

namespace covlab::config {

using namespace json;

/// Reads covariates, and the same columns of a file only once.
class CovariateReader {
 public:
  /// Files are found from `folder`. Without `open_files` they are left unread, and yield nothing.
  CovariateReader(Path folder, bool open_files)
      : folder_(std::move(folder)), open_files_(open_files) {}

  /// Those of the layout come first.
  std::vector<Covariate> read(const Node* list, PanelLayout layout, Structure model,
                              const Values& constants, Settings& settings);
  /// About the list that was read last.
  [[nodiscard]] const Names& doubts() const { return doubts_; }
  [[nodiscard]] bool opens_files() const { return open_files_; }

 private:
  [[nodiscard]] Names read_groups(const Section& section, const Names& earlier) const;
  Covariate at_its_level(const Section& section, Covariate covariate, const Names& earlier) const;
  [[nodiscard]] Covariate rows_of_file(const Section& section,
                                       const std::shared_ptr<const Table>& table,
                                       const Names& columns);
  Covariate read_one(const Section& section);
  Covariate read_file_columns(const Section& section);

  struct File {
    std::shared_ptr<const Table> table;
    std::string checksum;
  };
  Path folder_;
  bool open_files_;
  // Of the design that is being read.
  Structure structure_;
  PanelLayout layout_;
  Names doubts_;
  std::map<Path, File> files_;
};

inline std::string or_else(const std::string& name, const std::string& usual) {
  return name.empty() ? usual : name;
}

/// Whether an entry of `study.covariates` draws whole people from a file.
bool resamples_people(const Node& covariate);
/// Throws InputError, with the node's place, unless they add up to 1.
void require_sum_of_one(const std::vector<double>& shares, const Node& node);
/// The names that an entry of `study.covariates` states.
Names stated_names(const Node& covariate);

}  // namespace covlab::config
