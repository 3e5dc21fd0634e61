using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using MessagePack;
using MessagePack.Formatters;
using MessagePack.Internal;

namespace DistributedMining.Core.Serialization;

/// <summary>Reads and writes values of a type that is known only at run time.</summary>
internal abstract class UntypedFormatter
{
    private static readonly ConcurrentDictionary<Type, UntypedFormatter> Declared = new();
    private static readonly ConcurrentDictionary<Type, UntypedFormatter> Exact = new();

    /// <summary>For whatever a field of this type may hold.</summary>
    public static UntypedFormatter ForDeclared(Type type) =>
        Declared.GetOrAdd(type, static type => (UntypedFormatter)Activator.CreateInstance(typeof(Resolved<>).MakeGenericType(type))!);

    /// <summary>For an instance of exactly this product type.</summary>
    public static UntypedFormatter ForExact(Type type) => Exact.GetOrAdd(type, static type => new Fields(type));

    public abstract void Write(ref MessagePackWriter writer, object? value, MessagePackSerializerOptions options);

    public abstract object? Read(ref MessagePackReader reader, MessagePackSerializerOptions options);

    private sealed class Resolved<T> : UntypedFormatter
    {
        public override void Write(ref MessagePackWriter writer, object? value, MessagePackSerializerOptions options) =>
            options.Resolver.GetFormatterWithVerify<T>().Serialize(ref writer, (T)value!, options);

        public override object? Read(ref MessagePackReader reader, MessagePackSerializerOptions options) =>
            options.Resolver.GetFormatterWithVerify<T>().Deserialize(ref reader, options);
    }

    /// <summary>A map from field name to value. Null fields are left out, and unknown ones skipped.</summary>
    private sealed class Fields(Type type) : UntypedFormatter
    {
        private readonly SerializedField[] members = SerializedField.Of(type);
        private readonly bool isStored = ProductTypes.IsStored(type);

        public override void Write(ref MessagePackWriter writer, object? value, MessagePackSerializerOptions options)
        {
            if (value is null)
            {
                writer.WriteNil();
                return;
            }

            RuntimeHelpers.EnsureSufficientExecutionStack();
            object?[] values = new object?[members.Length];
            int present = 0;
            for (int i = 0; i < members.Length; i++)
            {
                values[i] = members[i].Info.GetValue(value);
                present += values[i] is null ? 0 : 1;
            }

            writer.WriteMapHeader(present);
            for (int i = 0; i < members.Length; i++)
            {
                if (values[i] is not null)
                {
                    writer.WriteString(members[i].Utf8Name);
                    members[i].Formatter.Write(ref writer, values[i], options);
                }
            }
        }

        public override object? Read(ref MessagePackReader reader, MessagePackSerializerOptions options)
        {
            if (reader.TryReadNil())
            {
                return null;
            }

            options.Security.DepthStep(ref reader);
            object value = RuntimeHelpers.GetUninitializedObject(type);
            Span<bool> isPresent = stackalloc bool[members.Length];
            for (int left = reader.ReadMapHeader(); left > 0; left--)
            {
                int index = IndexOf(CodeGenHelpers.ReadStringSpan(ref reader));
                if (index < 0)
                {
                    reader.Skip();
                    continue;
                }

                object? read = members[index].Formatter.Read(ref reader, options);
                members[index].Info.SetValue(value, read);
                isPresent[index] = read is not null;
            }

            // A message comes from this build, so it lacks only the fields that are null.
            for (int index = 0; isStored && index < members.Length; index++)
            {
                if (!isPresent[index])
                {
                    SetDefault(value, members[index]);
                }
            }

            reader.Depth--;
            return value;
        }

        private void SetDefault(object value, SerializedField missing)
        {
            if (missing.Default is not null)
            {
                missing.Info.SetValue(value, missing.Default);
            }
            else if (!missing.IsNullable)
            {
                throw new MessagePackSerializationException($"A stored {type.Name} lacks its field '{missing.Name}'.");
            }
        }

        private int IndexOf(ReadOnlySpan<byte> name)
        {
            for (int index = 0; index < members.Length; index++)
            {
                if (name.SequenceEqual(members[index].Utf8Name))
                {
                    return index;
                }
            }

            return -1;
        }
    }
}

/// <summary>A struct or a sealed class.</summary>
internal sealed class FieldFormatter<T> : IMessagePackFormatter<T>
{
    private readonly UntypedFormatter fields = UntypedFormatter.ForExact(typeof(T));

    public void Serialize(ref MessagePackWriter writer, T value, MessagePackSerializerOptions options) =>
        fields.Write(ref writer, value, options);

    public T Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options) => (T)fields.Read(ref reader, options)!;
}
