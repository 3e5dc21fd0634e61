using System.Buffers.Binary;
using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Formats.Arrays;

/// <summary>The start of a .npy file.</summary>
/// <param name="Type">NumPy's code for the values, such as <c>&lt;f4</c>; <c>[</c> for records.</param>
/// <param name="Shape">The length of each axis. A single value has none.</param>
/// <param name="IsFortran">Whether the first axis runs fastest.</param>
/// <param name="DataStart">Where the values begin.</param>
internal sealed record NpyHeader(string Type, long[] Shape, bool IsFortran, int DataStart)
{
    private const int MaxBytes = 1 << 16;

    public long RowCount => Shape.Length == 0 ? 1 : Shape[0];

    public static NpyHeader Read(Stream stream, string file)
    {
        byte[] start = new byte[12];
        if (stream.ReadAtLeast(start, 12, throwOnEndOfStream: false) < 12 || !start.AsSpan(1).StartsWith("NUMPY"u8)
            || start[6] is < 1 or > 3)
        {
            throw Bad(file);
        }

        long dataStart = start[6] == 1
            ? 10 + BinaryPrimitives.ReadUInt16LittleEndian(start.AsSpan(8))
            : 12L + BinaryPrimitives.ReadUInt32LittleEndian(start.AsSpan(8));
        byte[] rest = dataStart is > 12 and <= MaxBytes ? new byte[dataStart - 12] : throw Bad(file);
        string header = Encoding.Latin1.GetString([.. start.AsSpan(10), .. rest.AsSpan(0, stream.ReadAtLeast(rest, rest.Length, false))]);
        string type = Entry("descr", @"['""]([^'""]+)['""]|(\[)"), order = Entry("fortran_order", "(True|False)");
        long[] shape = [.. Entry("shape", @"\(([0-9L, ]*)\)").Split([',', 'L', ' '], StringSplitOptions.RemoveEmptyEntries)
            .Select(size => long.TryParse(size, CultureInfo.InvariantCulture, out long parsed) ? parsed : throw Bad(file))];
        return new NpyHeader(type, shape, order == "True" && shape.Length > 1, (int)dataStart);

        string Entry(string key, string value) => Regex.Match(header, $@"['""]{key}['""] *: *(?:{value})") is { Success: true } match
            ? match.Groups.Values.Last(group => group.Success).Value
            : throw Bad(file);
    }

    private static MiningException Bad(string file) =>
        MiningException.BadInput(
            $"{file} does not start with a valid .npy header. Save it with numpy.save, or name its format with `InputFormat`.");
}
