using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Json;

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
            JsonText.WriteValue(columns[position], row, output);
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
}
