// Package capture streams recordings of complex baseband samples from raw or SigMF files. [Shift] and [Resample] bring
// them to another centre frequency and sample rate.
//
// # Raw files
//
// A raw file holds interleaved I and Q values. Its [Format] is given, or follows from its extension:
//
//	Format                      Type                                  Extensions
//	ci16                        int16                                 .ci16, .cs16, .sc16
//	ci8                         int8                                  .ci8, .cs8, .sc8
//	cu8                         uint8, with zero at 128               .cu8
//	cf32                        float32                               .cf32, .fc32, .cfile
//	cf64                        float64, within the range of float32  .cf64, .fc64
//	cu16, ci32, cu32            uint16, int32, uint32
//	ci16_be, cf32_be and so on  big-endian
//
// NaN and infinity are read as zero, and an incomplete last sample is dropped. The [Reader] counts both.
//
// # SigMF
//
// A SigMF recording is named by its .sigmf-meta or .sigmf-data file, or by an archive of one recording: .sigmf, .sigmf.gz,
// .sigmf.xz or .sigmf.zip. Nothing is unpacked to disk, but a compressed tar file is read twice.
//
// The recording may have any complex core:datatype, and must have one channel. The keys core:dataset, core:header_bytes
// and core:trailing_bytes are applied.
package capture
