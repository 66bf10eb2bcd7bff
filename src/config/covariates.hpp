#pragma once

#include "dgp/panel_layout.hpp"
#include "json/section.hpp"
#include "models/model.hpp"
#include "os/files.hpp"
#include "readers/reader.hpp"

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
  /// The people, situations or rows of the list's first file that is taken or resampled. Nothing
  /// without one.
  std::optional<std::size_t> size_of_file(const Node* list, const Structure& model);

  /// About the list that was read last.
  [[nodiscard]] const Names& doubts() const { return doubts_; }
  [[nodiscard]] bool opens_files() const { return open_files_; }

 private:
  struct File {
    std::shared_ptr<const Table> table;
    std::string checksum;
  };

  const File& file_of(const Section& section, const Names& columns);
  /// The columns of the table that name its situations; none unless it is in the model's long
  /// layout.
  [[nodiscard]] Names situation_in(const Section& section, const Table& table) const;
  Covariate situations_of_file(const Section& section, const std::shared_ptr<const Table>& table,
                               Names columns);
  [[nodiscard]] Names read_groups(const Section& section, const Names& earlier) const;
  Covariate at_its_level(const Section& section, Covariate covariate, const Names& earlier) const;
  [[nodiscard]] Covariate rows_of_file(const Section& section,
                                       const std::shared_ptr<const Table>& table,
                                       const Names& columns);
  Covariate read_one(const Section& section);
  Covariate read_file_columns(const Section& section);

  Path folder_;
  bool open_files_;
  // Of the design that is being read.
  Structure structure_;
  PanelLayout layout_;
  Names doubts_;
  bool is_long_ = false;  // a file has given each situation its rows
  std::map<Path, File> files_;
};

inline std::string or_else(const std::string& name, const std::string& usual) {
  return name.empty() ? usual : name;
}

/// As a covariate's `read` states them.
std::string as_json(const ReadOptions& options);

/// Whether an entry of `study.covariates` draws whole people from a file.
bool resamples_people(const Node& covariate);
/// Throws InputError, with the node's place, unless they add up to 1.
void require_sum_of_one(const std::vector<double>& shares, const Node& node);
/// The names that an entry of `study.covariates` states.
Names stated_names(const Node& covariate);

}  // namespace covlab::config
