# Writes the other files of this folder from two made-up tables, each by its format's own tools.
# Needs R with haven and Matrix, plink1.9, plink2, bcftools, libreadstat and LibreOffice.
# Run `Rscript make.R`.
library(haven)
work <- tempdir()
run <- function(...) stopifnot(system(gsub("WORK", work, paste(...)), ignore.stdout = TRUE) == 0)

# genotypes.csv counts the allele A against G.
counts <- as.matrix(read.csv("genotypes.csv", row.names = 1))
calls <- ifelse(is.na(counts), "0 0", c("G G", "A G", "A A")[counts + 1])
people <- cbind(paste0("F", 1:10), rownames(counts), 0, 0, 1:2, -9, calls)
places <- cbind(rep(1:2, each = 3), colnames(counts), 0, c(1000, 2000, 3000, 1500, 2500, 9000))
plain <- function(x, name) write.table(x, file.path(work, name), quote = FALSE,
                                       row.names = FALSE, col.names = FALSE)
plain(people, "g.ped"); plain(places, "g.map"); plain(cbind(colnames(counts), "A"), "a1")
run("plink1.9 --file WORK/g --a1-allele WORK/a1 --make-bed --out WORK/plink")
one <- "plink1.9 --bfile WORK/plink --keep-allele-order --out WORK/plink --recode"
run(one, "A"); run(one, "A-transpose"); run(one, "vcf-iid")
two <- "plink2 --bfile WORK/plink --export-allele WORK/a1 --out WORK/plink2 --export"
run(two, "A"); run(two, "Av")
run("cp WORK/plink.bed WORK/plink.bim WORK/plink.fam WORK/plink.vcf WORK/*raw .")
run("bcftools view --no-version -Oz -o bcftools.vcf.gz plink.vcf")
run("bcftools view --no-version -Ob -o bcftools.bcf plink.vcf")

survey <- data.frame(
  id = paste0("S", 1:6),
  income = c(1200.25, 980.5, NA, 1100.75, 1.234, -0.5),
  kids = c(0L, 2L, 1L, NA, 3L, 0L),
  region = factor(c("north", "south", "east", NA, "north", "east"), c("north", "south", "east")),
  agree = c(1, 5, 3, 2, NA, 4),
  town = c("Köln", "Bern", "", "Bern", "Köln", "Graz"),
  day = as.Date("2024-01-30") + 0:5
)
saveRDS(survey, "survey.rds")
title <- "A survey"
save(survey, title, file = "survey.RData", compress = "xz")
saveRDS(counts, "matrix.rds")
saveRDS(Matrix::Matrix(t(replace(counts, is.na(counts), 0)), sparse = TRUE), "sparse.rds")
saveRDS(data.frame(count = 1:1e8), "sequence.rds")

ends <- c(never = 1, always = 5)
tagged <- transform(survey, agree = labelled(replace(agree, 5, tagged_na("r")), ends))
write_dta(tagged, "survey.dta")
saveRDS(tibble::as_tibble(transform(survey, agree = labelled(agree, ends),
  region = labelled(as.numeric(region), c(north = 1, south = 2, east = 3)))), "tibble.rds")
foreign::write.dta(survey[1:5], "old.dta")
declared <- labelled_spss(replace(survey$agree, 5, 9), c(ends, refused = 9), na_values = 9)
write_sav(transform(survey, agree = declared), "survey.sav")
write_sav(transform(survey, agree = declared), "survey.zsav", compress = "zsav")
coded <- transform(survey, region = as.integer(region), agree = replace(agree, 5, tagged_na("R")))
write_xpt(coded, "survey.xpt")
attr(coded$region, "format.sas") <- "REGION"
write_sas(coded, "survey.sas7bdat")
run("python3 make_catalogue.py")

write.csv(survey, file.path(work, "survey.csv"), row.names = FALSE, na = "")
writeLines(c("a,b", "1,=A2*2", "0,=1/A3", "2.5,=A4*2"), file.path(work, "formulas.csv"))
for (kind in c("xls", "ods", "xlsx")) {
  run("LD_LIBRARY_PATH= soffice --headless --infilter=CSV:44,34,76 --convert-to", kind,
      "WORK/survey.csv WORK/formulas.csv")
}
