using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Json;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Writing;

internal sealed class JsonLinesWriter(Schema schema) : RowWriter
{
    private readonly byte[][] keys = [.. schema.Fields.Select(Key)];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void WriteRow(Column[] columns, int row, ArrayBufferWriter<byte> output)
    {
        Put(output, (byte)'{');
        for (int position = 0; position < columns.Length; position++)
        {
            output.Write(keys[position]);
            Column column = columns[position];
            switch (column.Type)
            {
                case var _ when column.IsNull(row):
                    output.Write("null"u8);
                    break;
                case ColumnType.Text:
                    JsonText.WriteString(((TextColumn)column)[row], output);
                    break;
                case ColumnType.Json:
                    WriteOnOneLine(((TextColumn)column)[row], output);
                    break;
                case ColumnType.Double:
                    ValueText.WriteJson(((DoubleColumn)column)[row], output);
                    break;
                case ColumnType.Date or ColumnType.Timestamp:
                    Put(output, (byte)'"');
                    ValueText.Write(column, row, output);
                    Put(output, (byte)'"');
                    break;
                default:
                    ValueText.Write(column, row, output);
                    break;
            }
        }

        output.Write("}\n"u8);
    }

    private static byte[] Key(Field field, int position)
    {
        var key = new ArrayBufferWriter<byte>();
        key.Write(position == 0 ? default : ","u8);
        JsonText.WriteString(Encoding.UTF8.GetBytes(field.Name), key);
        key.Write(":"u8);
        return key.WrittenSpan.ToArray();
    }

    /// <summary>A line break in JSON is never inside a string, so it and the indent after it can go.</summary>
    private static void WriteOnOneLine(ReadOnlySpan<byte> json, ArrayBufferWriter<byte> output)
    {
        while (json.IndexOfAny((byte)'\n', (byte)'\r') is int at and >= 0)
        {
            output.Write(json[..at]);
            json = json[at..].TrimStart(" \t\r\n"u8);
        }

        output.Write(json);
    }
}
