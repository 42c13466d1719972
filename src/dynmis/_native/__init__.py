"""All that is compiled. The .pyx files of the package include these files, which do not run uncompiled."""
