using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text;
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

    /// <summary>A map from field name to value. Null fields are left out, unknown ones skipped, and absent ones stay zero.</summary>
    private sealed class Fields(Type type) : UntypedFormatter
    {
        private readonly Member[] members = [.. FieldsOf(type).Select(field => new Member(field))];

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
                present += (values[i] = members[i].Field.GetValue(value)) is null ? 0 : 1;
            }

            writer.WriteMapHeader(present);
            for (int i = 0; i < members.Length; i++)
            {
                if (values[i] is not null)
                {
                    writer.WriteString(members[i].Name);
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
            for (int left = reader.ReadMapHeader(); left > 0; left--)
            {
                if (Find(CodeGenHelpers.ReadStringSpan(ref reader)) is { } member)
                {
                    member.Field.SetValue(value, member.Formatter.Read(ref reader, options));
                }
                else
                {
                    reader.Skip();
                }
            }

            reader.Depth--;
            return value;
        }

        private static IEnumerable<FieldInfo> FieldsOf(Type? type) => type is null ? [] : FieldsOf(type.BaseType).Concat(type
            .GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly)
            .Where(field => !field.IsDefined(typeof(NonSerializedAttribute)))
            .OrderBy(field => field.MetadataToken));

        private Member? Find(ReadOnlySpan<byte> name)
        {
            foreach (Member member in members)
            {
                if (member.Name.Length == name.Length && name.SequenceEqual(member.Name))
                {
                    return member;
                }
            }

            return null;
        }
    }

    private sealed class Member(FieldInfo info)
    {
        public FieldInfo Field => info;

        /// <summary>In UTF-8. The compiler calls the field behind a property or a captured parameter <c>&lt;Name&gt;...</c>.</summary>
        public byte[] Name { get; } =
            Encoding.UTF8.GetBytes(info.Name[0] == '<' ? info.Name[1..info.Name.IndexOf('>', StringComparison.Ordinal)] : info.Name);

        public UntypedFormatter Formatter => field ??= ForDeclared(info.FieldType);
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
