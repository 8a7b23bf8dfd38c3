import numpy as np
from sympy import Add, Eq, Symbol, symbols, tanh

import decomp
from decomp import Model, Sensor, der
from decomp.structure.ordering import equations_of
from submodels.compiler.build import build_kernel

charge, heat, leak, supply, demand = symbols("secret_charge secret_heat secret_leak secret_supply secret_demand")


def bank(count):
    component = Model(
        states={charge: 1.0, heat: 0.0},
        parameters={leak: 0.123456},
        inputs=[supply],
        equations={
            'secret "law"\n': Eq(der(charge), supply - leak * tanh(charge) - heat),
            "secret warming": Eq(der(heat), charge**2 - heat),
        },
    )
    total = Add(*(Symbol(f"{charge}_{n}") for n in range(count)))
    return Model(
        "secret name",
        parts=[component.copy(n, connect={supply: supply}) for n in range(count)],
        inputs=[demand],
        equations={"secret bus": Eq(supply, demand - total / 100)},
        sensors={"secret_sensor": Sensor(supply, noise=1.0, unit="secret unit")},
    )


def kernel_of(model, local_inputs, target):
    return build_kernel(equations_of(decomp.generate_submodel(model, local_inputs, [target])))[0]


def code(kernel):
    return [source.text for program in (kernel.observe, kernel.step) for source in program.sources]


def test_copies_share_one_kernel_whatever_their_names_and_values():
    model = bank(12).with_values({f"{leak}_{n}": value for n, value in enumerate(np.linspace(1, 2, 12))})
    assert len({kernel_of(model, [supply], f"{charge}_{n}") for n in range(12)}) == 1


def test_code_does_not_grow_with_the_number_of_copies():
    few, many = (code(kernel_of(bank(count), [demand], supply)) for count in (6, 120))
    assert few == many != []


def test_generated_code_holds_none_of_the_users_text():
    text = "".join(code(kernel_of(bank(3), [demand], "secret_sensor")))
    assert "fmul" in text
    assert "secret" not in text
