// Package arrayio reads datasets from NumPy's .npz and .npy files, MAT-files, HDF5 files, CSV tables and folders of
// those, and writes .npz files.
//
// [OpenWith] finds the arrays and their axes by the rules below, and [Dataset.Notes] says what it found. [Options]
// decide whatever the rules leave open. They are also the command's flags, so Options.SampleAxis is --sample-axis.
//
// # The plain form
//
// The plain form of a dataset is an .npz file with the array x, and optionally y and snr_db. A model with several inputs
// or outputs has an array for each, under its name. The samples are on the first axis, and a real array stays real,
// unless the expected shapes or the options say otherwise. If a second reading fits too, a note shows it, or the file is
// refused under Options.Strict. An array named snr in such a file is read only if Options.SNR names it.
//
// [Write] writes this form in complex64 or float32, with snr_db in float64. The format's version is in the zip comment,
// which NumPy ignores:
//
//   - No comment, or "phyforge npz 1", marks a file that holds only the arrays.
//   - "phyforge npz 2 CRC JSON" also holds the [data.Origin] as JSON, after the CRC-32 of that text in hexadecimal.
//
// The origin of a folder is what the origins of its files have in common. Files whose origins conflict, such as those of
// two pilot patterns, are refused in one dataset.
//
// # Finding the arrays
//
// Case does not matter in names.
//
//   - The input is x, also inside a struct or a group. Otherwise it is an array such as x_train, Xtrain or trainX that has
//     a counterpart with a y in its name, or else the file's only array. In an .npz file, that must be arr_0.
//   - The labels are the counterpart of x, or else y in the same group or outside all groups. The counterpart may be in a
//     neighbouring file: run_y.npy beside run_x.npy, or y.csv beside x.csv.
//   - The SNR is found in the same way, as snr_db, snrdb, snr or snrs. It is a row, a column, or one number for a whole
//     file. If it does not fit the samples, it is left out with a note, unless it is snr_db or Options.SNR names it.
//
// An array may hold float16 to float64, integers or bool, in either byte order, and in C or Fortran order. Complex values
// may be stored in four ways:
//
//   - as a complex type;
//   - as records of two fields of one type, named r and i, re and im, real and imag, or i and q, with the real part first;
//   - as two arrays whose names start or end with one of those pairs, or contain _re_ and _im_, or _real_ and _imag_;
//   - on an axis of length 2, which is the first or the last axis of the array or of a sample.
//
// # Finding the axes
//
// The samples are on the first or the last axis. Without expected shapes from a model or a scenario, they are on the axis
// on which x, y and the SNR agree. An axis of length 2 that every real array has then gives a second reading.
//
// Axes of length 1 are dropped, so an array of (N, 1, 1, 14, 12) is read as one of (N, 14, 12). If a sample has at most
// three axes, they are kept in these cases:
//
//   - The model or the scenario has them.
//   - The file was written by phyforge, or is opened with [Open].
//   - Options.KeepAxes asks for them. A recipe does so if its network fits the data only with them, if it has a kernel
//     such as [1, 5] for an x of one row, or if they end the shape, where they change nothing in the network.
//
// # Training, validation and test parts
//
// A folder or a file may hold its own splits, which are called parts and are never joined. [Parts] lists them, and
// Options.Part chooses one. These words mark them:
//
//	Part        Words
//	train       train, training
//	validation  val, valid, validate, validation, dev
//	test        test, testing
//
// A word may be in the name of a file (x_val.npy, test_snr10.mat), of a folder at any depth (urban/test/001/x.npy), or of
// an array or a group (x_train).
//
//   - A word inside a longer one counts only if another name has another part's word in its place, as DATA_Htrainin.mat
//     and DATA_Htestin.mat do. So latest.npz is not a test part. The same rule applies to dev, and to all names of arrays.
//   - If a path has several such words, the outermost one that tells the files apart counts. The exception is validation
//     data inside a training folder, which is the validation part.
//   - Within a part, its word is removed from all names, so H finds H_train, and labels finds train_labels.npy. A full
//     name such as H_train reads just that array.
//   - At least two parts must hold an x. A folder with only test_1.mat and test_2.mat has no parts, and neither has a file
//     with x beside x_test.
//   - In a folder with parts, a file of arrays that belongs to none of them is an error, unless it gives the SNR.
//
// # Folders
//
// A folder is read at any depth, and symbolic links are followed. A note names whatever may hold data and is not read:
//
//   - files of other arrays, of another group of folders, or in an unknown format;
//   - zip archives, which are often copies of the other files;
//   - hidden data files, and hidden folders that hold some;
//   - links back to an enclosing folder;
//   - tables among files of other formats, unless the file or one of its columns is named as x, y or the SNR.
//
// It is an error if a data file is damaged or unreadable, if a link to one is broken, if an x lacks its y, if one name
// exists in two formats (a.mat and a.npz), or if one file of x has two names.
//
// # CSV tables
//
// A table has a sample in each row, unless only its columns fit the expected shapes. The header is optional.
//
//	Table                  Read as
//	x0,x1,…,y0,y1,…,snr    an array for each name, with its columns in numerical order; x_0 and x[0] work too
//	x0_re,x0_im,… or I,Q   a complex array; I,Q is x
//	no header              one array of all columns, which is x
//	x.csv beside y.csv     one array each, whatever the header says
//
// Options.X, Options.Y and Options.SNR choose columns by name, or by number from 0:
//
//	Value              Columns
//	label or 8         one column, or all that share the name
//	f1..f8 or 0..7     a range that includes both ends
//	gain,phase,delay   a list
//	a,b or 0..3,4..7   real and imaginary parts, or a list of two if Options.ComplexAxis is "none"
//
// The text is UTF-8, or UTF-16 with a byte-order mark, and has any line endings. Cells are separated by commas, semicolons,
// tabs, vertical bars or spaces. A cell holds a number with a decimal point or comma, True or False, or a complex number
// such as MATLAB's 1+2i or NumPy's (1+2j).
//
// The header is a row of names, the comment line of numpy.savetxt, or the 0,1,2,… of pandas. A first row of 0, 0,1 or 0,1,2
// above integers may well be a sample, and is read as one, with a note. Empty rows and columns are skipped, as are #
// comments, a title above the header, a row of units below it, the index column of pandas, and a first column such as id
// that counts the rows.
//
// An empty cell, text or NaN in a column that is read is an error that names the line. So is a comma that may be a
// thousands separator, as in 1,234. A table of one column needs decimal points, since 1,5 would be two columns. To read a
// row as a grid, give Options.Like and Options.Order.
//
// # MAT-files
//
// Files saved with -v6, -v7 or -v7.3 are read. They may hold dense numeric and logical arrays, also inside scalar structs.
//
// A cell array of numeric arrays of one size is read as one array, with the cells on a new last axis in the order of c(:).
// Each cell is a sample, unless the expected shapes or Options.SampleAxis say otherwise. Real and complex cells may be mixed.
//
// Cells that hold structs or other cells, struct arrays, sparse matrices, text, function handles, objects and -v4 files
// are unsupported. An unsupported variable is reported with a remedy, and does not keep the others from being read.
//
// # HDF5 and netCDF-4
//
//	          Supported                                       Unsupported
//	Files     h5py's defaults, libver="latest",               a file in several parts, shared message tables,
//	          track_order=True, a user block                  netCDF's classic format
//	Groups    any size, hard and soft links                   links to other files, broken soft links
//	Storage   compact, contiguous, chunked, resizable         external files, virtual datasets
//	Filters   gzip, lzf, shuffle, fletcher32                  szip, n-bit, scale-offset, plug-ins such as blosc
//	Types     floats, integers, bool and other enums          long double, strings, references, ragged arrays
//	Complex   HDF5 2.0's type, records of two packed fields   any other compound type
//
// Checksums are verified, a link back to an enclosing group is skipped, and values that were never written read as the
// fill value. These attributes of a dataset are applied:
//
//   - With scale_factor or add_offset, a value is the stored number × scale_factor + add_offset. Each must be one number,
//     and a complex array takes no offset.
//   - A stored number that equals _FillValue, missing_value or netCDF's default fill value for floats is missing, which is
//     an error that names the sample.
//   - If _Unsigned is "true", signed integers are read as unsigned.
//
// # Files larger than memory
//
// An uncompressed array with contiguous samples is read in place. Any other array, a cell array and a table are unpacked
// once into TMPDIR, which should be on a disk with room for them. A table takes 8 bytes there for each number. Except on
// Windows, the temporary file is unlinked at once, so even a killed process does not leave it behind.
//
// A chunked HDF5 array also takes memory: up to 64 MiB, two chunks, and 24 bytes for each chunk in its index. A table is
// read one row at a time, and a cell array one cell at a time. A folder takes a few kB for each of its files, and keeps at
// most 16 of them open.
package arrayio
