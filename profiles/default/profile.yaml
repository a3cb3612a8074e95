# Loaded by itself, on top of any other profile.
keep-going: true # a failed fit does not cost the others
rerun-incomplete: true # a killed fit resumes from its checkpoint
