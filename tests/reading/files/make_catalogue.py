"""Writes survey.sas7bcat with ReadStat's C library, since no free program writes one."""

import ctypes as c

if __name__ == "__main__":
    library = c.CDLL("libreadstat.so.1")
    library.readstat_writer_init.restype = library.readstat_add_label_set.restype = c.c_void_p
    with open("survey.sas7bcat", "wb") as file:
        kind = c.CFUNCTYPE(c.c_ssize_t, c.c_void_p, c.c_size_t, c.c_void_p)
        write = kind(lambda data, size, _: file.write(c.string_at(data, size)))
        writer = c.c_void_p(library.readstat_writer_init())
        library.readstat_set_data_writer(writer, write)
        labels = c.c_void_p(library.readstat_add_label_set(writer, 5, b"REGION"))  # Of doubles.
        for code, label in enumerate([b"north", b"south", b"east"], 1):
            library.readstat_label_double_value(labels, c.c_double(code), label)
        library.readstat_begin_writing_sas7bcat(writer, None)
        library.readstat_end_writing(writer)
