using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Json;

namespace DistributedMining.Formats.Writing;

internal sealed class JsonLinesWriter(Schema schema, Zone? zone) : RowWriter
{
    private readonly byte[][] keys = [.. schema.Fields.Select(Key)];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void WriteRow(Column[] columns, int row, ArrayBufferWriter<byte> output)
    {
        if (columns is [var only] && Original.Of(only, row) is { Kind: OriginalKind.JsonRecord } record)
        {
            output.Write(record.Text);
            Put(output, (byte)'\n');
            return;
        }

        Put(output, (byte)'{');
        for (int position = 0, start = output.WrittenCount; position < columns.Length; position++)
        {
            Original original = Original.Of(columns[position], row);
            if (original is { Kind: OriginalKind.JsonValue, Text.IsEmpty: true })
            {
                continue;
            }

            output.Write(output.WrittenCount == start ? default : ","u8);
            output.Write(original.Kind == OriginalKind.JsonMember ? default : keys[position]);
            if (original.Kind is OriginalKind.JsonValue or OriginalKind.JsonMember or OriginalKind.JsonRecord)
            {
                output.Write(original.Text);
            }
            else
            {
                JsonText.WriteValue(columns[position], row, output, zone);
            }
        }

        output.Write("}\n"u8);
    }

    private static byte[] Key(Field field)
    {
        var key = new ArrayBufferWriter<byte>();
        JsonText.WriteString(Encoding.UTF8.GetBytes(field.Name), key);
        key.Write(":"u8);
        return key.WrittenSpan.ToArray();
    }
}
