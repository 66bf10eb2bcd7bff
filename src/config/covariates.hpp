#pragma once

#include "dgp/covariates.hpp"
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

  /// `menus` is empty unless the study is a panel; the first covariate then numbers the people.
  std::vector<Covariate> read(const Node* list, const std::vector<int>& menus, Structure model,
                              const Values& constants, Settings& settings);
  [[nodiscard]] bool opens_files() const { return open_files_; }

 private:
  [[nodiscard]] std::string person() const {
    return structure_.person.empty() ? "person" : structure_.person;
  }
  Covariate at_its_level(const Section& section, Covariate covariate, bool is_panel) const;
  Covariate read_one(const Section& section);
  Covariate read_file_columns(const Section& section);

  struct File {
    std::shared_ptr<const Table> table;
    std::string checksum;
  };
  Path folder_;
  bool open_files_;
  Structure structure_;  // of the design that is being read
  std::map<Path, File> files_;
};

/// The names that an entry of `study.covariates` states.
Names stated_names(const Node& covariate);

}  // namespace covlab::config
