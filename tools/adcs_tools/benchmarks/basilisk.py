"""The same spacecraft in Basilisk: dynamics at 10 Hz, control at 1 Hz, three wheels, magnetic unloading, no filter."""

import time
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    hillPoint,
    mrpFeedback,
    mtbMomentumManagement,
    rwMotorTorque,
    tamComm,
)
from Basilisk.simulation import (
    MtbEffector,
    magneticFieldCenteredDipole,
    magnetometer,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeGravBody, simIncludeRW, simSetPlanetEnvironment

from adcs_sim.scenario import Scenario

_IDENTITY = np.eye(3).ravel().tolist()


def fly(scenario: Scenario) -> tuple[float, float]:
    """CPU seconds of the flight, without its set-up, and the last pointing error in degrees."""
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("process")
    process.addTask(simulation.CreateNewTask("dynamics", macros.sec2nano(0.1)))
    process.addTask(simulation.CreateNewTask("control", macros.sec2nano(1.0)))

    def add(task: str, model: Any, **inputs: Any) -> Any:
        simulation.AddModelToTask(task, model)
        for name, message in inputs.items():
            getattr(model, name).subscribeTo(message)
        return model

    body = add("dynamics", spacecraft.Spacecraft())
    body.hub.mHub = scenario.spacecraft.mass_kg
    body.hub.IHubPntBc_B = np.array(scenario.spacecraft.inertia_kg_m2).tolist()
    position_km, velocity_km_s = scenario.orbit.elements.propagate(scenario.start, np.zeros(1))
    body.hub.r_CN_NInit, body.hub.v_CN_NInit = position_km[0] * 1e3, velocity_km_s[0] * 1e3
    gravity = simIncludeGravBody.gravBodyFactory()
    gravity.createEarth().isCentralBody = True
    gravity.addBodiesTo(body)

    rotors, spec = simIncludeRW.rwFactory(), scenario.wheels
    for axis in np.eye(3).tolist():
        rotors.create("custom", axis, Js=spec.inertia_kg_m2, u_max=spec.max_torque_N_m, Omega_max=spec.max_rpm)
    wheels = add("dynamics", reactionWheelStateEffector.ReactionWheelStateEffector())
    rotors.addToSpacecraft("wheels", wheels, body)
    wheel_layout, wheel_speeds = rotors.getConfigMessage(), wheels.rwSpeedOutMsg

    field = add("dynamics", magneticFieldCenteredDipole.MagneticFieldCenteredDipole())
    simSetPlanetEnvironment.centeredDipoleMagField(field, "earth")
    field.addSpacecraftToModel(body.scStateOutMsg)
    layout = messaging.MTBArrayConfigMsgPayload()
    layout.numMTB, layout.GtMatrix_B, layout.maxMtbDipoles = 3, _IDENTITY, list(scenario.coils.dipole_A_m2)
    coil_layout = messaging.MTBArrayConfigMsg().write(layout)
    coils = add("dynamics", MtbEffector.MtbEffector(), magInMsg=field.envOutMsgs[0], mtbParamsInMsg=coil_layout)
    body.addDynamicEffector(coils)
    vehicle = messaging.VehicleConfigMsgPayload()
    vehicle.ISCPntB_B = np.ravel(scenario.spacecraft.inertia_kg_m2).tolist()
    vehicle_layout = messaging.VehicleConfigMsg().write(vehicle)

    navigation = add("control", simpleNav.SimpleNav(), scStateInMsg=body.scStateOutMsg)
    sensor = add("control", magnetometer.Magnetometer(), stateInMsg=body.scStateOutMsg, magInMsg=field.envOutMsgs[0])
    reading = add("control", tamComm.tamComm(), tamInMsg=sensor.tamDataOutMsg)
    reading.dcm_BS = _IDENTITY
    target = add("control", hillPoint.hillPoint(), transNavInMsg=navigation.transOutMsg)
    error = add(
        "control",
        attTrackingError.attTrackingError(),
        attRefInMsg=target.attRefOutMsg,
        attNavInMsg=navigation.attOutMsg,
    )
    law = add(
        "control",
        mrpFeedback.mrpFeedback(),
        guidInMsg=error.attGuidOutMsg,
        vehConfigInMsg=vehicle_layout,
        rwParamsInMsg=wheel_layout,
        rwSpeedsInMsg=wheel_speeds,
    )
    law.K, law.P, law.Ki = 0.005, 0.04, -1
    split = add(
        "control", rwMotorTorque.rwMotorTorque(), vehControlInMsg=law.cmdTorqueOutMsg, rwParamsInMsg=wheel_layout
    )
    split.controlAxes_B = _IDENTITY
    unloading = add(
        "control",
        mtbMomentumManagement.mtbMomentumManagement(),
        rwParamsInMsg=wheel_layout,
        mtbParamsInMsg=coil_layout,
        tamSensorBodyInMsg=reading.tamOutMsg,
        rwSpeedsInMsg=wheel_speeds,
        rwMotorTorqueInMsg=split.rwMotorTorqueOutMsg,
    )
    unloading.cGain = 0.003
    wheels.rwMotorCmdInMsg.subscribeTo(unloading.rwMotorTorqueOutMsg)
    coils.mtbCmdInMsg.subscribeTo(unloading.mtbCmdOutMsg)
    errors = add("control", error.attGuidOutMsg.recorder())
    add("control", body.scStateOutMsg.recorder())

    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(scenario.duration_s))
    began_s = time.process_time()
    simulation.ExecuteSimulation()
    return time.process_time() - began_s, float(np.degrees(4 * np.arctan(np.linalg.norm(errors.sigma_BR[-1]))))
